"""`queuecast app`: the library in a browser. Each view asks the library, and computes nothing itself."""
