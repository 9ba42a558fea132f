def write_headlines() -> None:
    pass
