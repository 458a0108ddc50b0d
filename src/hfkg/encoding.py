"""The text of a user's file that is not a table: RDF, a query, or settings."""


def decode(content: bytes, errors: str = "strict") -> str:
    """UTF-16 if a byte-order mark says so, and otherwise UTF-8 with or without one."""
    utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    return content.decode("utf-16" if utf16 else "utf-8-sig", errors)
