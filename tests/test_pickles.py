import io
import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest

STORED = pickle.loads(
    lzma.decompress((Path(__file__).parent / "data/pickles_1.pickle.xz").read_bytes())
)


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("ot_elhs."), f"{module}.{name} is private"
        return super().find_class(module, name)


def copy_of(thing):
    return PublicOnly(io.BytesIO(pickle.dumps(thing))).load()


@pytest.mark.parametrize("name", STORED)
def test_format_1_opens_whole_and_is_saved_again_under_public_names(name):
    data, text, *drawn = STORED[name]
    for thing in (pickle.loads(data), copy_of(pickle.loads(data))):
        assert str(thing) == text
        if drawn:
            result = thing.getResult()
            assert (thing.getName(), str(result)[: len(drawn[0])]) == (name, drawn[0])
            assert np.array(result.getDesign()).tolist() == drawn[1]
            history = np.array(result.drawHistory().getDrawable(0).getData())
            assert history == pytest.approx(np.array(drawn[2]))
            assert thing.generate().getSize() == len(drawn[1])


def test_a_stored_study_goes_on():
    study = pickle.loads(STORED["study"][0])
    study.run()
    assert str(study) == STORED["study"][1]
