"""The page: a title, and one of four views."""

from importlib import import_module

import streamlit as st

_VIEWS = ("Calculator", "Log", "Plan", "Network")
_STYLE = """<style>
[data-testid=stMainBlockContainer] { padding-top: 2rem; max-width: 80rem; }
[data-testid=stHeader] { display: none; }
.qc { overflow-wrap: anywhere; }
.qc p { margin: 0 0 .4rem; }
.qc-cards { display: grid; gap: .6rem; grid-template-columns: repeat(auto-fit, minmax(15rem, 1fr)); }
.qc-cards section, .qc-error, .qc-warning { padding: .6rem .9rem; border-radius: 6px; background: #eef4f9; }
.qc-cards b { display: block; }
.qc-error { background: #fdeee3; border-left: 4px solid #d55e00; white-space: pre-wrap; }
.qc-warning { background: #fff8e1; }
.qc-note { color: #52606d; font-size: .875rem; }
.qc-wide { overflow: auto; max-height: 32rem; }
.qc table { border-collapse: collapse; font-variant-numeric: tabular-nums; min-width: 60%; }
.qc th, .qc td { padding: .2rem .5rem; text-align: right; border-bottom: 1px solid #dde3e9; }
.qc th { overflow-wrap: normal; }
.qc td { white-space: nowrap; }
.qc th:first-child { text-align: left; padding-left: 0; } .qc tbody th { font-weight: 400; }
.qc figure { margin: 0; } .qc figcaption { font-weight: 600; } .qc img { max-width: 100%; }
.qc .qc-wide img { min-width: 34rem; }
</style>"""


def page() -> None:
    st.set_page_config(page_title="queuecast", layout="wide")
    st.html(_STYLE)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.subheader("queuecast", anchor=False, width="content")
        view = st.radio(
            "View", _VIEWS, key="view", horizontal=True, label_visibility="collapsed", bind="query-params"
        )
    import_module(f"queuecast.app.{view.lower()}").show()
