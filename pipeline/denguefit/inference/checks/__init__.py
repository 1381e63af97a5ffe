"""The warnings that go with a fit: on its search, on how it follows the data, and on sources that disagree."""
