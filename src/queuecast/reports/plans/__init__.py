"""A plan for people: sentences, tables, a workbook and a page."""
