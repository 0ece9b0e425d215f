import json
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from chordcast.errors import OptionError
from chordcast.pool.arima import Arima
from chordcast.pool.registry import FFORMA_POOL, member_names, member_spec, resolve_member

PLUGIN = """
from dataclasses import dataclass
import numpy as np
from chordcast.pool.distributions import ResidualForecast

@dataclass(frozen=True)
class RecentMean:
    windows: tuple = (3,)
    name: str = "recent_mean"

    def forecast(self, y, seasons, horizon, seed):
        level = np.mean([y[-window:].mean() for window in self.windows])
        return ResidualForecast(np.full(horizon, level), y - level)
"""


def run_python(code, path=""):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": str(path)}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_fformas_nine_are_registered():
    assert len(set(FFORMA_POOL) & set(member_names())) == 9


def test_a_configured_member_survives_json():
    member = Arima(d=np.int64(1), seasonal_d=1, name="airline")
    spec = json.loads(json.dumps(member_spec(member)))
    assert spec == {"member": "arima", "settings": {"d": 1, "seasonal_d": 1, "name": "airline"}}
    assert resolve_member(spec) == member


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("arma", "no pool member 'arma'. Choose from naive, snaive"),
        ("os:system", "no pool member"),
        ({"member": "arima", "settings": {"order": 1}}, "Its settings are: p, d, q"),
        ({"member": "arima", "settings": {"d": 3}}, "`d` of member 'arima' must be a whole number from 0 to 2"),
        ({"member": "ets", "settings": {"trend": "M"}}, "`trend` of member 'ets' must be one of"),
        ({"member": "ets", "settings": {"max_beta": "high"}}, "`max_beta`.*must be a number"),
        ({"member": "tbats", "settings": {"trend": False, "damped": True}}, "can't damp"),
        ({"name": "arima"}, "A configured member looks like"),
        (Arima, r"Write Arima\(\)"),
        (3, "A member is a name"),
    ],
)
def test_a_bad_member_is_refused_with_the_remedy(spec, message):
    with pytest.raises(OptionError, match=message):
        resolve_member(spec)


def test_a_users_member_works_here_but_needs_an_entry_point_to_travel():
    @dataclass(frozen=True)
    class Mine:
        name: str = "mine"

        def forecast(self, y, seasons, horizon, seed):
            raise NotImplementedError

    assert resolve_member(Mine()) == Mine()
    with pytest.raises(OptionError, match=r'entry-points\."chordcast\.members"'):
        member_spec(Mine())


def test_a_users_member_is_loaded_from_its_entry_point(tmp_path):
    (tmp_path / "shop_members.py").write_text(PLUGIN)
    metadata = tmp_path / "shop_members-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: shop-members\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[chordcast.members]\nrecent_mean = shop_members:RecentMean\n")
    code = """
import numpy as np, shop_members
from chordcast.pool.fits import PoolFits
from chordcast.pool.registry import member_spec, resolve_member
member = shop_members.RecentMean(windows=(1, 5))
assert resolve_member(member_spec(member)) == member
print(PoolFits("a", np.arange(9.0), (), 1, 0)["recent_mean"].mean[0])
"""
    assert run_python(code, tmp_path) == "7.0"


def test_naming_every_member_loads_no_model_library():
    code = """
import sys
from chordcast.pool.registry import member_names, member_spec, resolve_member
from chordcast.warmup import is_compiled
[member_spec(resolve_member(name)) for name in member_names()], is_compiled()
print(sorted({"numba", "scipy", "statsforecast", "xgboost"} & set(sys.modules)))
"""
    assert run_python(code) == "[]"
