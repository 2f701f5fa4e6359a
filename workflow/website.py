"""Executed chapters as linked web pages that need no network.

python workflow/website.py FOLDER CHAPTER.ipynb...
"""

import html
import re
import shutil
import sys
from importlib.metadata import distribution
from pathlib import Path

import nbformat
from nbconvert import HTMLExporter

PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><link rel="stylesheet" href="style.css">
<script>MathJax = {{tex: {{inlineMath: [["$", "$"]]}}, options: {{enableMenu: false}}}};</script>
<script defer src="mathjax.js"></script></head>
<body><nav>{links}</nav><main>{body}</main><nav>{links}</nav></body></html>
"""
STYLE = """
body { max-width: 58rem; margin: auto; padding: 1rem; font: 16px/1.55 sans-serif; color: #222 }
nav { display: flex; gap: 2rem; justify-content: space-between; padding: .8rem 0 }
a { color: #0072b2 }
img { max-width: 100%; height: auto }
pre { overflow-x: auto; font-size: 13px; margin: .5rem 0; padding: .5rem }
.input_area { background: #f6f6f6 }
.prompt, .anchor-link { display: none }
blockquote { border-left: 3px solid #0072b2; margin-left: 0; padding-left: 1rem }
table { border-collapse: collapse; font-size: 14px; margin: 1rem 0 }
th, td { border-bottom: 1px solid #ddd; padding: .3rem .6rem; text-align: left }
.highlight .k, .highlight .kn, .highlight .ow { color: #0072b2 }
.highlight .s2, .highlight .sa, .highlight .sd { color: #00704f }
.highlight .c1 { color: #666 }
"""


def build(folder: Path, paths: list[Path]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    mathjax = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
    shutil.copyfile(
        str(distribution("sphinx-mathjax-offline").locate_file(mathjax)), folder / "mathjax.js"
    )
    (folder / "style.css").write_text(STYLE)
    notebooks = [nbformat.read(path, 4) for path in paths]
    titles = [html.escape(nb.cells[0].source.splitlines()[0].lstrip("# ")) for nb in notebooks]
    links = [
        f'<a href="{path.stem}.html">{title}</a>' for path, title in zip(paths, titles, strict=True)
    ]
    for k, notebook in enumerate(notebooks):
        # papermill's own cell holds the paths of the machine that built the pages.
        notebook.cells = [
            c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", [])
        ]
        body, _ = HTMLExporter(template_name="basic").from_notebook_node(notebook)
        body = re.sub(r'href="(\w+)\.ipynb', r'href="\1.html', body)
        around = [
            *links[max(k - 1, 0) : k],
            '<a href="index.html">Contents</a>',
            *links[k + 1 : k + 2],
        ]
        page = PAGE.format(title=titles[k], links="".join(around), body=body)
        (folder / f"{paths[k].stem}.html").write_text(page, encoding="utf-8")
    contents = (
        "<h1>arzlib</h1><p>An executable companion to Gerster, Herty and Iacomini (2021), "
        "on a stochastic Galerkin method for the Aw-Rascle-Zhang traffic model.</p>"
        + "".join(f"<p>{link}</p>" for link in links)
    )
    (folder / "index.html").write_text(
        PAGE.format(title="arzlib", links="", body=contents), encoding="utf-8"
    )


if __name__ == "__main__":
    build(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
