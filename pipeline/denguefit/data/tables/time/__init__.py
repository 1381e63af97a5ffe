"""The periods of a table: what its cells say about time, and which days each row or column covers."""
