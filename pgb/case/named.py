"""The keys that hold names of the user's own, which stand at each * and keep their letter case."""

KeyPath = tuple[str, ...]
_KEYS = (
    *("model.fields.*.mean", "model.fields.*.mu", "model.kernels.*.*", "model.filters.*.field"),
    *("model.filters.*.kernel", "model.parameters.*", "phases.*.sites.*"),
)


def named_keys(path: KeyPath) -> list[KeyPath]:
    """Those that this path is, or leads to."""
    keys = (tuple(key.split(".")) for key in _KEYS)
    return [key for key in keys if len(path) <= len(key) and all(own in ("*", part) for own, part in zip(key, path))]
