"""The report: a page, and its figures and tables as files."""
