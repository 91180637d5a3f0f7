from raidemu.models.papers import hughes


def test_json_has_every_paper(cli):
    done = cli("papers", "--json")
    figures = {figure["id"]: figure for figure in done.json["figures"]}
    assert done.status == 0
    assert len({figure["source"] for figure in figures.values()}) == 6
    figure = figures["hughes-ure-sata-probability"]
    assert (figure["printed"], round(figure["computed"], 2)) == (26, 22.89)
    assert figure["status"] == "approximation"
    assert figure["inputs"] == {"disks": 14, "disk_bytes": 250 * 10**9, "errors_per_bit": 1e-14}


def test_the_table_explains_each_difference(cli):
    lines = cli("papers", "Blog").out.splitlines()
    assert next(it for it in lines if "61.68" in it).endswith("rounded [1]")
    assert any(it.startswith("[1] ") and "1 - 1e-14" in it for it in lines)
    assert not any("Hughes" in it for it in lines)


def test_an_unexplained_difference_exits_1(cli, monkeypatch):
    monkeypatch.setitem(hughes._TABLE_IV, (0.01, 4), "6.9e-4 1.5e-4 4.0e-6 5.0e-7")
    done = cli("papers", "hughes")
    assert (done.status, "differs: 1" in done.out) == (1, True)


def test_an_unknown_paper_lists_the_known(cli):
    done = cli("papers", "gibson")
    assert (done.status, "hughes, paris" in done.err) == (2, True)
