import numpy as np

from ildyn.kinds.ou_factor.paper.stand_in import emotion_panel


def test_the_stand_in_has_the_papers_design():
    panel = emotion_panel(seed=3)
    counts = panel.occasions_per_person
    assert (panel.n_people, len(panel.items), panel.simulated) == (218, 18, True)
    assert (counts.min(), counts.mean(), counts.max()) == (2, 17, 47)
    assert np.unique(panel.values).tolist() == [1, 2, 3, 4, 5]
    assert panel.times.max() < 240
    assert (panel.gaps() > 0).all()
