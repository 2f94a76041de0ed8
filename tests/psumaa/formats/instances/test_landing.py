import itertools

import psumaa
from tests.naive import optimum_by_permutations
from tests.psumaa.formats.samples import read, refusal, save

PLANES = [(2, 5, 9, 1.5, 2), (0, 4, 8, 3, 1), (3, 5, 12, 1, 4.25)]  # earliest, target, latest, two rates
SEPARATIONS = [[99999, 3, 2], [2, 99999, 4], [3, 3, 99999]]


def landing_file(path, separations=SEPARATIONS):
    rows = [
        f"0 {' '.join(map(str, plane))}\n{row[0]} {row[1]}\n{row[2]}\n"
        for plane, row in zip(PLANES, separations, strict=True)
    ]
    return save(path, "3 10\n" + "".join(rows))


def test_optimum_is_that_of_the_landing_problem(tmp_path):
    least = min(
        sum(max(a * (due - t), b * (t - due)) for t, (_, due, _, a, b) in zip(times, PLANES, strict=True))
        for times in itertools.product(*(range(plane[0], plane[2] + 1) for plane in PLANES))
        if all(
            times[j] - times[i] >= SEPARATIONS[i][j] or times[i] - times[j] >= SEPARATIONS[j][i]
            for i, j in itertools.combinations(range(3), 2)
        )
    )
    instance = read(landing_file(tmp_path / "runway.txt"))
    assert instance.user_cost(optimum_by_permutations(instance)) == least > 0


def test_separations_that_reach_past_a_neighbour_are_refused(tmp_path):
    path = landing_file(tmp_path / "airland8.txt", [[0, 3, 8], *SEPARATIONS[1:]])
    assert "aircraft 3 must land 8 after aircraft 1" in refusal(path)


def test_cut_off_file_is_refused(tmp_path):
    path = landing_file(tmp_path / "airland1.txt")
    assert "cut off" in refusal(save(path, path.read_text()[:-7]))


def test_published_files(public_data):
    instances = psumaa.read_all(public_data / "airland")
    assert list(map(len, instances)) == [10, 20, 20, 44, 100, 150, 200]
    assert psumaa.Schedule(instances[0], [2, 3, 4, 5, 6, 7, 8, 0, 9, 1]).cost == 700
