from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from eegnb.course import lab


def test_on_windows_ctrl_c_leaves_jupyterlab_to_stop_by_itself(monkeypatch):
    monkeypatch.setattr(lab, "os", SimpleNamespace(name="nt", pathsep=";", environ={}))
    with mock.patch.object(lab.subprocess, "Popen") as popen:
        jupyterlab = popen.return_value.__enter__.return_value
        jupyterlab.wait.side_effect = [KeyboardInterrupt, KeyboardInterrupt, 3]
        assert lab.run_jupyterlab(Path()) == 3
    assert not jupyterlab.kill.called
