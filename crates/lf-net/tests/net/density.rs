//! The density term's three forms, and its adapting kernels.

use approx::assert_relative_eq;
use lf_infer::Architecture;
use lf_io::ScenarioFile;
use lf_models::{Scenario, random};
use lf_net::{Grid, Oracle};

use crate::formulas::Mixture;
use crate::shapes::*;
use crate::support::*;

fn in_the_plane() -> Exercise {
    Exercise::new(&crowded(), seeing_everything(COMPACT), &[2, 1])
}

fn x1() -> Scenario {
    ScenarioFile::load("x1").unwrap().build()
}

fn in_ten_dimensions() -> Exercise {
    let scenario = x1();
    let architecture = Architecture::new(paper([4, 1, 1, 1, 1]), scenario.model());
    assert_eq!(architecture.positions.len(), 10);
    Exercise::new(&scenario, architecture, &[1])
}

#[test]
fn the_closed_form_is_the_distance_between_the_mixtures() {
    for exercise in [in_the_plane(), in_ten_dimensions()] {
        let clouds = exercise.clouds();
        let expected = exercise.average(|row| {
            let oracle = &exercise.oracles[row];
            Mixture::adapting(&clouds[row], oracle).distance_from(oracle)
        });
        let found = exercise.value(&density_on(Grid::ClosedForm));
        assert_relative_eq!(found, expected, max_relative = 1e-5);
    }
}

/// The value and the gradient on the `fine` grid are within `tolerance` of the closed form's, and
/// much nearer to them than on the `coarse` one.
fn check_convergence(exercise: &Exercise, [coarse, fine]: [Grid; 2], tolerance: f64) {
    let on = |grid| {
        let loss = density_on(grid);
        [vec![exercise.value(&loss)], exercise.gradient(&loss)]
    };
    let exact = on(Grid::ClosedForm);
    let [coarse, fine] = [coarse, fine].map(|grid| {
        let found = on(grid);
        [0, 1].map(|part| relative_error(&found[part], &exact[part]))
    });
    assert!(fine.iter().all(|error| *error < tolerance), "{fine:?}");
    assert!(
        fine[0] + fine[1] < (coarse[0] + coarse[1]) / 4.0,
        "{coarse:?} to {fine:?}"
    );
}

#[test]
fn the_staged_meshgrid_converges_to_the_closed_form() {
    let grids = [8, 120].map(|cells| Grid::Staged {
        half_width: 0.3,
        stages: 5,
        cells,
    });
    check_convergence(&in_the_plane(), grids, 2e-3);
}

#[test]
fn the_random_grid_converges_to_the_closed_form() {
    let grids = [100, 40_000].map(|points| Grid::Random { points });
    check_convergence(&in_the_plane(), grids, 0.05);
}

#[test]
fn the_random_grid_converges_in_ten_dimensions() {
    // Oracle O2. The scattered kernels of O1 need millions of points in ten dimensions.
    let mut exercise = in_ten_dimensions();
    let taught = &mut exercise.oracles[0];
    *taught = taught.clone().at_truth(taught.state(), x1().model());
    let grids = [100, 250_000].map(|points| Grid::Random { points });
    check_convergence(&exercise, grids, 0.08);
}

#[test]
fn kernels_widen_where_the_oracle_is_thin() {
    for exercise in [in_the_plane(), in_ten_dimensions()] {
        for (cloud, oracle) in exercise.clouds().iter().zip(&exercise.oracles) {
            let found = oracle.adapting_widths(&cloud.points().concat(), cloud.positions.len());
            let expected = Mixture::adapting(cloud, oracle).widths;
            assert!(relative_error(&found.unwrap(), &expected) < 1e-6);
        }
    }
}

#[test]
fn kernel_widths_under_one_gaussian_are_known_and_bounded() {
    let oracle = in_the_plane()
        .oracles
        .remove(0)
        .at_truth(&[0.0; 4], crowded().model());
    let std = oracle.kernels().1;
    // `N p(x) = N exp(−r² / 2) / (2π std²)` at `r` standard deviations.
    let width = |particles: usize, r: f64| {
        let positions = [0.6 * r * std, -0.8 * r * std].repeat(particles);
        oracle.adapting_widths(&positions, 2).unwrap()[0] / std
    };
    assert_relative_eq!(width(25, 0.0), 0.2, max_relative = 1e-9);
    assert_relative_eq!(width(25, 2.0), 0.2 * 1f64.exp(), max_relative = 1e-9);
    assert_relative_eq!(width(25, 50.0), 2.0, max_relative = 1e-9);
    assert_relative_eq!(width(1_000, 0.0), 0.05, max_relative = 1e-9);
}

#[test]
fn an_unfit_grid_or_oracle_is_an_error() {
    let staged = |half_width, stages, cells| Grid::Staged {
        half_width,
        stages,
        cells,
    };
    assert!(density_on(staged(0.3, 5, 40)).check(2).is_ok());
    for (grid, axes) in [
        (staged(0.3, 5, 40), 10),
        (staged(0.3, 5, 42), 2),
        (staged(0.3, 0, 40), 2),
        (staged(f64::NAN, 5, 40), 2),
        (Grid::Random { points: 0 }, 2),
    ] {
        assert!(density_on(grid).check(axes).is_err(), "{grid:?}");
    }
    let exercise = in_the_plane();
    let corrected = exercise.network.forward(&exercise.batch).unwrap();
    let (loss, bare) = (density_on(Grid::ClosedForm), Oracle::exact(vec![0.0; 4]));
    for oracles in [vec![&bare; 3], vec![&exercise.oracles[0]; 2]] {
        assert!(loss.terms(&corrected, &oracles, &mut random(0)).is_err());
    }
}
