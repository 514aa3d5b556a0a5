//! Evenly spread lines that follow a vector field in a plane.

use crate::Raster;

/// Lines keep apart by claiming the squares of a grid with this many on its longer side.
const SQUARES: f64 = 84.0;
/// A line starts only where no other is within this many squares, so that few must end for lack of room.
const CLEARANCE: usize = 3;
/// The length of an integration step, in squares.
const STEP: f64 = 0.25;
/// Lines end where the field falls below this share of its greatest strength, as its direction is then noise.
const WEAKEST: f64 = 3e-3;
/// Lines shorter than this many squares are left out.
const SHORTEST: f64 = 8.0;

type Point = [f64; 2];

/// Polylines along the field with the given components, and a chevron on each that shows its direction.
pub(crate) fn trace(components: &[Raster; 2]) -> Vec<Vec<(f64, f64)>> {
    let mut tracer = Tracer::new(components);
    let mut lines = Vec::new();
    let [columns, rows] = tracer.squares;
    // Starting from the middle lets the lines through the usual centre of interest run longest.
    let mut seeds: Vec<_> = (0..columns * rows)
        .map(|at| [(at % columns) as f64 + 0.5, (at / columns) as f64 + 0.5])
        .collect();
    let off_centre =
        |seed: &Point| (seed[0] - columns as f64 / 2.0).hypot(seed[1] - rows as f64 / 2.0);
    seeds.sort_by(|a, b| off_centre(a).total_cmp(&off_centre(b)));
    for seed in seeds {
        if let Some(line) = tracer.line_through(seed) {
            lines.push(chevron(line[line.len() / 2 - 1], line[line.len() / 2]));
            lines.push(line);
        }
    }
    let Raster { lower, .. } = components[0];
    let place = |point: Point| {
        (
            lower[0] + point[0] * tracer.square,
            lower[1] + point[1] * tracer.square,
        )
    };
    lines
        .into_iter()
        .map(|line| line.into_iter().map(place).collect())
        .collect()
}

fn chevron(behind: Point, tip: Point) -> Vec<Point> {
    let [dx, dy] = [0, 1].map(|axis| (tip[axis] - behind[axis]) / STEP);
    let barb = |side: f64| [tip[0] - 0.9 * dx + side * dy, tip[1] - 0.9 * dy - side * dx];
    vec![barb(0.5), tip, barb(-0.5)]
}

/// Positions are measured in squares from the raster's lower corner.
struct Tracer<'a> {
    components: &'a [Raster; 2],
    square: f64,
    squares: [usize; 2],
    claimed: Vec<bool>,
    weakest: f64,
}

impl<'a> Tracer<'a> {
    fn new(components: &'a [Raster; 2]) -> Self {
        let [first, second] = components;
        let square = first.side(0).max(first.side(1)) / SQUARES;
        let squares = [0, 1].map(|axis| (first.side(axis) / square).ceil() as usize);
        let strongest = first
            .values
            .iter()
            .zip(&second.values)
            .map(|(a, b)| a.hypot(*b))
            .fold(0.0, f64::max);
        Self {
            components,
            square,
            squares,
            claimed: vec![false; squares[0] * squares[1]],
            weakest: WEAKEST * strongest,
        }
    }

    fn square_at(&self, point: Point) -> usize {
        let [column, row] = [0, 1].map(|axis| (point[axis] as usize).min(self.squares[axis] - 1));
        row * self.squares[0] + column
    }

    /// The field's unit vector by bilinear interpolation; none outside the raster or where the field is weak.
    fn direction(&self, point: Point) -> Option<Point> {
        let grid = &self.components[0];
        let fractions = [0, 1].map(|axis| point[axis] * self.square / grid.side(axis));
        if !fractions
            .iter()
            .all(|fraction| (0.0..=1.0).contains(fraction))
        {
            return None;
        }
        let [across, up] = [0, 1].map(|axis| {
            let cell = (fractions[axis] * grid.cells[axis] as f64 - 0.5).max(0.0);
            [
                (cell as usize, 1.0 - cell.fract()),
                ((cell as usize + 1).min(grid.cells[axis] - 1), cell.fract()),
            ]
        });
        let field = self.components.each_ref().map(|raster| {
            let row = |j: usize| {
                across
                    .iter()
                    .map(|(i, weight)| weight * raster.values[j * grid.cells[0] + i])
                    .sum::<f64>()
            };
            up.iter().map(|&(j, weight)| weight * row(j)).sum::<f64>()
        });
        let strength = field[0].hypot(field[1]);
        (strength > self.weakest).then(|| field.map(|component| component / strength))
    }

    /// One step of the midpoint rule.
    fn advance(&self, from: Point, step: f64) -> Option<Point> {
        let moved = |direction: Point, length: f64| {
            [0, 1].map(|axis| from[axis] + length * direction[axis])
        };
        Some(moved(
            self.direction(moved(self.direction(from)?, step / 2.0))?,
            step,
        ))
    }

    fn line_through(&mut self, seed: Point) -> Option<Vec<Point>> {
        let first = self.square_at(seed);
        let [columns, rows] = [0, 1].map(|axis| {
            let middle = seed[axis] as usize;
            middle.saturating_sub(CLEARANCE)..self.squares[axis].min(middle + CLEARANCE + 1)
        });
        let mut rows = self
            .claimed
            .chunks(self.squares[0])
            .take(rows.end)
            .skip(rows.start);
        if rows.any(|row| row[columns.clone()].contains(&true)) {
            return None;
        }
        self.claimed[first] = true;
        let mut line = self.follow(seed, -STEP);
        line.reverse();
        line.pop();
        line.extend(self.follow(seed, STEP));
        if line.len() as f64 * STEP >= SHORTEST {
            return Some(line);
        }
        for point in line {
            let square = self.square_at(point);
            self.claimed[square] = false;
        }
        None
    }

    /// Follows the field until it ends, meets a claimed square or circles inside one.
    fn follow(&mut self, seed: Point, step: f64) -> Vec<Point> {
        let mut line = vec![seed];
        let (mut at, mut length_in_square) = (seed, 0.0);
        while let Some(next) = self.advance(at, step) {
            let square = self.square_at(next);
            length_in_square += STEP;
            if square != self.square_at(at) {
                if std::mem::replace(&mut self.claimed[square], true) {
                    break;
                }
                length_in_square = 0.0;
            } else if length_in_square > 2.0 {
                break;
            }
            line.push(next);
            at = next;
        }
        line
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn raster(value: impl Fn(f64, f64) -> f64) -> Raster {
        let centre = |index: usize| (index as f64 + 0.5) / 32.0 - 1.0;
        Raster::new(
            [-1.0; 2],
            [1.0; 2],
            [64; 2],
            (0..64 * 64)
                .map(|at| value(centre(at % 64), centre(at / 64)))
                .collect(),
        )
    }

    #[test]
    fn a_rotation_gives_anticlockwise_circles() {
        let lines = trace(&[raster(|_, y| -y), raster(|x, _| x)]);
        let circles: Vec<_> = lines.iter().filter(|line| line.len() > 3).collect();
        assert!(circles.len() > 10);
        for line in circles {
            let radius = line[0].0.hypot(line[0].1);
            assert!(
                line.iter()
                    .all(|(x, y)| (x.hypot(*y) - radius).abs() < 2e-3)
            );
            assert!(
                line.windows(2)
                    .all(|pair| pair[0].0 * pair[1].1 > pair[0].1 * pair[1].0)
            );
        }
    }

    #[test]
    fn no_field_gives_no_lines() {
        assert!(trace(&[raster(|_, _| 0.0), raster(|_, _| 0.0)]).is_empty());
    }
}
