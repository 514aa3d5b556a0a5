//! Sod's shock tube with the solver as a library. Prints the density and pressure of every cell.

use fluxweave_setups::Setup;
use fluxweave_solver::{Resources, Simulation};

const SOD: &str = r#"
[domain]
lower = [0]
upper = [1]
cells = 32
boundary = "outflow"

[gas]
gamma = 1.4

[initial]
density = "if(x < 0.5, 1, 0.125)"
pressure = "if(x < 0.5, 1, 0.1)"

[time]
end = 0.2

[refine]
levels = 3
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let setup = Setup::from_toml(SOD, "sod", &[])?;
    let mut simulation = Simulation::new(&setup, Resources::threads(1)?)?;
    while simulation.clock().time < setup.time.end {
        simulation.step(setup.time.end, false)?;
    }

    let (tree, names) = (simulation.tree(), simulation.field_names());
    let cells = tree.domain().cells_per_block();
    let start_of = |wanted| {
        names
            .iter()
            .position(|name| name == wanted)
            .map(|field| field * cells)
            .ok_or("no such field")
    };
    let (density, pressure) = (start_of("dens")?, start_of("pres")?);
    let mut values = vec![0.0; names.len() * cells];
    println!("x,density,pressure");
    for (leaf, &block) in tree.leaves().iter().enumerate() {
        simulation.fields(leaf, &mut values);
        for cell in 0..cells {
            let [x, ..] = tree.domain().cell_centre(block, [cell, 0, 0]);
            println!("{x},{},{}", values[density + cell], values[pressure + cell]);
        }
    }
    Ok(())
}
