from itertools import combinations

from calib.report import charts


def test_margins_hold_every_label():
    @charts.styled
    def draw():
        figure, axes = charts.canvas(2, 2)
        for one in axes:
            one.barh(["illegibilities, little", "Massachusetts, MMM"], [1e5, 3e5], label="Bars")
            one.set(title="Two\nlines", xlabel="Across", ylabel="Up")
        charts.legend_above(figure, axes[0])
        return charts.finish(figure, "")

    figure = draw().figure
    boxes = [part.get_tightbbox() for part in [*figure.axes, *figure.legends]]
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
