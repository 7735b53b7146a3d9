import json

import pytest

from carbridge.formats.vector import read_features


@pytest.mark.parametrize(
    ("side", "stated", "code"),
    [
        (1, None, 4326),
        (5000, None, None),
        (1, "EPSG:27700", 27700),
        (1, "?", 4326),
    ],
)
def test_a_geojson_keeps_its_coordinate_system(tmp_path, side, stated, code):
    triangle = {"type": "Polygon", "coordinates": [[[0, 0], [side, 0], [0, side], [0, 0]]]}
    feature = {"type": "Feature", "properties": {"id": "a"}, "geometry": triangle}
    document = {"type": "FeatureCollection", "features": [feature]}
    if stated:
        document["crs"] = {"type": "name", "properties": {"name": stated}}
    (tmp_path / "map.geojson").write_text(json.dumps(document))
    crs = read_features(tmp_path / "map.geojson").crs
    assert (crs and crs.to_epsg()) == code
