"""The table reader that cases, populations, surveys and weather share.

`spreadsheet` opens a file, `layout` and `headers` find its tables, `numbers` parses their numbers, `time` finds their
periods, and `vocabulary` says what their words mean.
"""
