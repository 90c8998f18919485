import base64
import io

import matplotlib
import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from fluidfpt_lite import teaching


def decoded(text):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(text))).convert("RGB"), dtype=int)


def test_the_site_and_the_notebook_show_the_same_figure(shown, monkeypatch):
    for site in "01":
        monkeypatch.setenv("FLUIDFPT_SITE", site)
        with teaching.figure(caption="A ramp in $x$.", alt='A "ramp" <b>', height=2) as ax:
            ax.imshow(np.arange(400).reshape(10, 40))
    live, caption, built = shown
    assert caption == {"text/markdown": "A ramp in $x$."}
    page = BeautifulSoup(built["text/markdown"], "html.parser")
    assert (page.img["alt"], page.figcaption.text.strip()) == ('A "ramp" <b>', "A ramp in $x$.")
    difference = decoded(live["image/png"]) - decoded(page.img["src"].split(",")[1])
    assert np.abs(difference).max() <= 8  # of 255: the site keeps fewer colours


def test_a_failed_figure_shows_nothing_and_leaves_the_users_style(shown):
    with matplotlib.rc_context({"font.size": 33}):
        with pytest.raises(ZeroDivisionError), teaching.figure(caption="C", alt="A"):
            raise ZeroDivisionError
        assert matplotlib.rcParams["font.size"] == 33
    assert shown == []


def test_a_figure_needs_its_words():
    with pytest.raises(ValueError, match="alt"), teaching.figure(caption="C", alt=" "):
        pass
