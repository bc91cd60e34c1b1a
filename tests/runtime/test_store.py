"""What a stored program is known by. It must never be found for anything that it is not."""

import dataclasses
import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxheat as jh
from jaxheat.runtime import fingerprint, store
from jaxheat.runtime.cache_keys import program_key, table_key
from jaxheat.runtime.programs import program
from jaxheat.runtime.user_formula import UserFormula

WALL = jh.RadiativeEquilibrium(emissivity=0.5)
FACTOR = 2.0


def scaled(wall, factor):
    return jh.RadiativeEquilibrium(emissivity=wall.emissivity * factor)


def applied(formula, number):
    return formula(number)[0]


def with_a_global(number):
    return FACTOR * number


@pytest.fixture
def run(tmp_path, cache_off_afterwards):
    """Call a function as a new process would, giving a result and whether it was compiled."""
    jh.enable_cache(tmp_path)

    def call(function, *arguments):
        def build():
            return jax.jit(lambda *given: function(*given)).lower(*arguments).compile()

        found = store.load_program(function, arguments, brief=False)
        compiled = found or store.compile_program(function, arguments, build, brief=False)
        result = jax.tree.leaves(compiled(*arguments))[0]
        return np.asarray(result).tolist(), found is None

    return call


def test_a_stored_program_serves_new_numbers_but_not_new_shapes_or_precision(run):
    assert run(scaled, WALL, 0.5) == (0.25, True)
    assert run(scaled, WALL, 2.0) == (1.0, False)
    assert run(scaled, WALL, np.ones(2)) == ([0.5, 0.5], True)
    with jax.enable_x64(False):
        assert run(scaled, WALL, 0.5) == (0.25, True)


def test_a_damaged_program_is_compiled_again_and_replaced(run, tmp_path):
    jax.jit(lambda *given: scaled(*given))(WALL, 0.5)  # JAX's cache now has the same program
    run(scaled, WALL, 0.5)
    (entry,) = tmp_path.glob("*/program-*")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert run(scaled, WALL, 0.5) == (0.25, True)
    assert run(scaled, WALL, 0.5) == (0.25, False)


def test_a_program_that_jax_had_read_from_its_cache_is_not_stored(run, tmp_path):
    for _ in range(2):
        jitted = jax.jit(lambda number: jnp.sin(number))
        jitted(1.0)
    store.compile_program(jnp.sin, (1.0,), lambda: jitted.lower(1.0).compile(), brief=False)
    assert any(tmp_path.glob("*/jax-*")) and not any(tmp_path.glob("*/program-*"))


def test_a_folder_that_is_deleted_is_made_again(run, tmp_path):
    shutil.rmtree(tmp_path)
    assert run(scaled, WALL, 0.5) == (0.25, True)
    assert run(scaled, WALL, 0.5) == (0.25, False)


def test_a_formula_is_known_by_what_it_computes_and_not_by_its_name(run, monkeypatch):
    assert run(applied, UserFormula(with_a_global, 0.0), 3.0) == (6.0, True)
    assert run(applied, UserFormula(lambda number: 2.0 * number, 0.0), 4.0) == (8.0, False)
    monkeypatch.setitem(globals(), "FACTOR", 5.0)
    assert run(applied, UserFormula(with_a_global, 0.0), 3.0) == (15.0, True)


def test_tables_are_known_by_their_numbers(run):
    store.save_table(scaled, (WALL, np.ones(2)), scaled(WALL, np.ones(2)))
    assert store.load_table(scaled, (WALL, np.ones(2))).emissivity.tolist() == [0.5, 0.5]
    assert store.load_table(scaled, (WALL, np.ones((2, 1)))) is None
    assert store.load_table(scaled, (WALL, np.ones(2) + 1e-15)) is None


class OwnWall(jh.RadiativeEquilibrium):
    pass


class OwnSpecies(jh.Species):
    pass


@jax.custom_jvp
def with_a_rule(number):
    return number


with_a_rule.defjvp(lambda primals, tangents: (primals[0], FACTOR * tangents[0]))


@pytest.mark.parametrize(
    "make",
    [
        OwnWall,
        lambda: jax.tree_util.Partial(with_a_global),
        lambda: jax.tree_util.Partial(jax.jit(with_a_global)),
        lambda: jax.tree_util.Partial(lambda: None),
        lambda: jh.Gas("Ar", database={"Ar": OwnSpecies(**vars(jh.bundled_species()["Ar"]))}),
        lambda: UserFormula(jax.jit(lambda x: with_a_rule(x)), 0.0),
        lambda: UserFormula(lambda x: jax.pure_callback(np.sin, x, x), 0.0),
    ],
    ids=["subclass", "function", "jitted", "lambda", "species", "rule", "callback"],
)
def test_code_that_may_change_has_no_key(make):
    model = make()
    assert program_key(scaled, (model,), brief=False) is None
    assert table_key(scaled, (model,)) is None


def test_a_subclass_runs_and_is_left_to_the_cache_of_jax(run, tmp_path):
    assert [run(scaled, OwnWall(emissivity=0.5), 0.5) for _ in range(2)] == [(0.25, True)] * 2
    assert any(tmp_path.glob("*/jax-*")) and not any(tmp_path.glob("*/program-*"))


def test_species_are_known_by_their_data():
    usual = jh.bundled_species()["Ar"]
    first, *rest = usual.coefficients
    edited = dataclasses.replace(usual, coefficients=((*first[:-1], first[-1] + 1), *rest))
    gases = [jh.Gas("Ar", database={"Ar": s}) for s in (usual, dataclasses.replace(usual), edited)]
    keys = [program_key(scaled, (gas,), brief=False) for gas in gases]
    assert None not in keys and keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    "setting",
    [
        lambda: jax.enable_x64(False),
        lambda: jax.default_matmul_precision("bfloat16"),
        lambda: jax.numpy_dtype_promotion("standard"),
        lambda: jax.numpy_rank_promotion("raise"),
        lambda: jax.default_prng_impl("rbg"),
        lambda: jax.threefry_partitionable(False),
        lambda: jax.default_device(jax.devices()[0]),
        lambda: jax.debug_nans(True),
    ],
)
def test_the_settings_of_jax_are_in_the_key(setting):
    arguments = (jnp.float32(1),)
    usual = program_key(scaled, arguments, brief=False)
    with jax.log_compiles():
        assert program_key(scaled, arguments, brief=False) == usual is not None
    with setting():
        assert program_key(scaled, arguments, brief=False) != usual


def test_a_program_in_memory_is_not_used_under_other_settings(run):
    def draw(seed):
        return jax.random.bits(jax.random.key(seed), dtype=np.uint32)

    stored, found = program(draw), set()
    for partitionable in (True, False):
        with jax.threefry_partitionable(partitionable):
            assert int(stored(7)) == int(draw(7)) not in found
            found.add(int(draw(7)))


def test_nothing_is_stored_while_debugging_or_once_the_source_is_edited(run, monkeypatch, tmp_path):
    run(scaled, WALL, 0.5)
    with jax.debug_nans(True):
        assert not store.is_storing()
    source = tmp_path / "source.py"
    source.write_text("old")
    monkeypatch.setitem(fingerprint._AT_IMPORT, str(source), fingerprint._stamp(str(source)))
    assert run(scaled, WALL, 0.5) == (0.25, False)
    source.write_text("newer")
    assert run(scaled, WALL, 0.5) == (0.25, True)


def test_the_fingerprint_sees_one_number_of_a_shipped_table(tmp_path):
    table, found = np.arange(1000.0), []
    for change in (0.0, 0.0, 1e-12):
        table[500] += change
        np.savez(tmp_path / "table.npz", table=table)
        found.append(fingerprint._contents(tmp_path / "table.npz"))
    assert found[0] == found[1] != found[2]
