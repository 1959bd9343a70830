"""How well `analyze` does: the coverage of its intervals, and a real call centre's second week."""
