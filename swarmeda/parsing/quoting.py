"""What a user sent, as a message shows it. It stands apart so that the client starts without the models' base."""

MAX_QUOTED = 60  # characters


def quote(item: object) -> str:
    text = repr(item)
    return text if len(text) <= MAX_QUOTED else text[:MAX_QUOTED] + "…"
