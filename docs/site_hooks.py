"""MkDocs names each heading's anchor as GitHub does, so that one link serves both."""

import re


def on_config(config) -> None:
    config.mdx_configs.setdefault("toc", {})["slugify"] = _anchor


def _anchor(heading: str, separator: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", separator)
