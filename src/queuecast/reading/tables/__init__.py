"""Users' tables as people save them: reading, parsing their cells, and writing CSV."""
