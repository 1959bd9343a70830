"""What schedule files and network files may write for no value, no limit, true and false."""

NOTHING = ("", "~", "null", "none")
TRUTH = {"true": True, "yes": True, "false": False, "no": False}
UNLIMITED = ("inf", ".inf", "infinite", "infinity", "unlimited", "∞")
