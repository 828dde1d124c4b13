"""A problem's tables as rows of text, for forms and spreadsheets."""
