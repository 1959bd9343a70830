"""Answers for people: sentences, tables, workbooks, pages and plots."""
