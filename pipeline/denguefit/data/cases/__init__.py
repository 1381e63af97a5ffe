"""Spreadsheet to monthly series: bytes → grid → table layout → periods → regions → counts."""
