import pandas as pd

from eegbench.report.pictures import canvas
from eegbench.report.pictures.design import study_design


def test_many_classes_leave_the_chart_its_room():
    films = [f"a film with the number {number}" for number in range(28)]
    rows = [(subject, 1, place, film, film, place) for subject in "ab" for place, film in enumerate(films, 1)]
    trials = pd.DataFrame(rows, columns=["subject", "session", "trial", "label", "stimulus", "position"])
    with canvas.drawing():
        figure = study_design(trials, films, order_assumed=False)
        figure.draw_without_rendering()
    chart = figure.axes[0].get_window_extent()
    assert chart.width > 0.8 * figure.bbox.width
    assert chart.height > figure.dpi  # an inch
    assert not chart.overlaps(figure.legends[0].get_window_extent())
