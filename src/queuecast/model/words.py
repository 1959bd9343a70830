"""What schedule files and network files may write for no value, and for true and false."""

NOTHING = ("", "~", "null", "none")
TRUTH = {"true": True, "yes": True, "false": False, "no": False}
