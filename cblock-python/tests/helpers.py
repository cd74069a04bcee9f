import cblock


def columns_of(frame):
    """Any kind of frame as a dict of lists."""
    if isinstance(frame, cblock.ArrowFrame):
        return frame.to_dict()
    if hasattr(frame, "iloc"):
        return {name: series.tolist() for name, series in frame.items()}
    import pyarrow

    return pyarrow.table(frame.collect() if hasattr(frame, "collect") else frame).to_pydict()


def rows_of(frame):
    return list(zip(*columns_of(frame).values(), strict=True))


def triples(frame):
    """Pairs as the command line writes them."""
    return [(str(left), str(right), score) for left, right, score, *_ in rows_of(frame)]


def flags(options):
    """Keywords as the command line's flags."""
    words = []
    for name, value in options.items():
        words.append("--" + name.replace("_", "-"))
        if value is not True:
            words.append(",".join(map(str, value)) if isinstance(value, list) else value)
    return words
