//! Where an axis is marked, and how the marks are labelled.

/// The marks along a scale, and its title with any factor or offset taken out of their labels.
pub(crate) struct Ticks {
    pub title: String,
    pub labelled: Vec<(f64, String)>,
    pub minor: Vec<f64>,
}

pub(crate) fn linear_ticks(label: &str, low: f64, high: f64) -> Ticks {
    // A narrow range far from zero is labelled by its distance from a round value.
    let narrow = high - low < 1e-4 * low.abs().max(high.abs());
    let offset = if narrow {
        format!("{low:.5e}").parse().unwrap_or(low)
    } else {
        0.0
    };
    let (low, high) = (low - offset, high - offset);

    let rough = (high - low) / 7.0;
    let mut step_power = rough.log10().floor() as i32;
    let mantissa = rough / 10f64.powi(step_power);
    let multiple = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|multiple| mantissa <= *multiple)
        .unwrap_or_else(|| {
            step_power += 1;
            1.0
        });
    let step = multiple * 10f64.powi(step_power);
    let power = match low.abs().max(high.abs()).log10().floor() as i32 {
        -2..=3 => 0,
        power => power,
    };
    let decimals = (power - step_power).max(0) as usize;
    let labelled = ((low / step).floor() as i64..=(high / step).ceil() as i64)
        .map(|count| count as f64 * step)
        .map(|value| {
            (
                value + offset,
                format!("{:.decimals$}", value / 10f64.powi(power)).replace('-', "−"),
            )
        })
        .collect();

    let mut title = label.to_owned();
    if narrow {
        let sign = if offset < 0.0 { '+' } else { '−' };
        title += &format!(" {sign} {}", rounded(offset.abs(), 6));
    }
    if power != 0 {
        title += &format!("  (× 10{})", superscript(power));
    }
    Ticks {
        title,
        labelled,
        minor: Vec::new(),
    }
}

pub(crate) fn decade_ticks(label: &str, low: f64, high: f64) -> Ticks {
    let stride = ((high - low) / 8.0).ceil() as i32;
    let plain = low > -3.0 && high < 4.0;
    let mut ticks = Ticks {
        title: label.to_owned(),
        labelled: Vec::new(),
        minor: Vec::new(),
    };
    for power in low.floor() as i32..=high.ceil() as i32 {
        for digit in 1..=if stride == 1 { 9 } else { 1 } {
            let value = f64::from(digit) * 10f64.powi(power);
            let named = digit == 1 || (high - low < 2.0 && matches!(digit, 2 | 5));
            if !named || power % stride != 0 {
                ticks.minor.push(value);
            } else if plain {
                ticks.labelled.push((value, rounded(value, 1)));
            } else {
                let factor = if digit == 1 {
                    String::new()
                } else {
                    format!("{digit}×")
                };
                ticks
                    .labelled
                    .push((value, format!("{factor}10{}", superscript(power))));
            }
        }
    }
    ticks
}

/// `value` to `digits` significant digits, with a power of ten if it is very large or small.
pub fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits.saturating_sub(1));
    let value: f64 = scientific.parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e5).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |character: char| {
        character
            .to_digit(10)
            .map_or('⁻', |digit| DIGITS[digit as usize])
    };
    power.to_string().chars().map(raise).collect()
}
