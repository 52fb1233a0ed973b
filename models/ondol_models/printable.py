"""Words from users, nodes and servers, on their way to a terminal or a log."""


def printable(text: str) -> str:
    """With a space for each line break and control character, which a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
