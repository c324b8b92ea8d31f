import matplotlib as mpl
from PIL import Image

from hybridtts.reporting import style


@style.paper_style()
def crowded():
    figure, (axes,) = style.paper_panels()
    for index in range(8):
        axes.plot([0, 1], [index, -index], label=f"λ₀ = {index}", **style.series_look(index))
    style.legend_outside(figure)
    return figure


def test_a_figure_is_a_column_wide_with_outline_fonts_whatever_the_users_settings(tmp_path):
    style.save_figure(crowded(), tmp_path, "plain-5.3")
    with mpl.rc_context({"pdf.fonttype": 3, "savefig.bbox": "tight", "font.size": 20}):
        before = dict(mpl.rcParams)
        style.save_figure(figure := crowded(), tmp_path, "own")
        assert dict(mpl.rcParams) == before
    for suffix in ("pdf", "png"):
        plain, own = (tmp_path / f"{name}.{suffix}" for name in ("plain-5.3", "own"))
        assert plain.read_bytes() == own.read_bytes()
    pdf = (tmp_path / "own.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert round(Image.open(tmp_path / "own.png").width / 300 * 25.4) == 86

    legend = figure.legends[0].get_window_extent()
    assert 0 < legend.x0 < legend.x1 < figure.bbox.width
    assert not legend.overlaps(figure.axes[0].bbox)


def test_series_differ_without_their_colours():
    looks = [style.series_look(index) for index in range(42)]
    assert len({(look["marker"], look["linestyle"]) for look in looks}) == 42
