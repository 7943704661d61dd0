"""Write docs/sidecar.schema.json from the steps' declarations."""

import json
from pathlib import Path

from eegnb.bench.sidecar import json_schema

if __name__ == "__main__":
    target = Path(__file__).parents[1] / "docs" / "sidecar.schema.json"
    target.write_text(json.dumps(json_schema(), indent=1) + "\n", encoding="utf-8")
