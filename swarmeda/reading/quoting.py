"""What a user sent, as a message shows it. It stands apart so that the client starts without the models' base."""

MOST_QUOTED = 60  # characters


def quote(item: object) -> str:
    text = repr(item)
    return text if len(text) <= MOST_QUOTED else text[:MOST_QUOTED] + "…"
