//! One seeded fit over the ranks of an MPI job. The last line is its log evidence.
//!
//! ```text
//! cargo build --release --features mpi --example mpi
//! mpirun -n 3 target/release/examples/mpi
//! ```

use autofit::Mpi;
use autofit::prelude::*;

fn main() -> autofit::Result<()> {
    let mpi = Mpi::init()?;

    // Every rank runs all of this, and so holds the same data.
    let truth = Gaussian { centre: 50.0, normalization: 25.0, sigma: 10.0 };
    let data = Dataset::simulate(&truth, Array1::range(0.0, 100.0, 1.0), 0.04, 1)?;
    let search = DynestyStatic::new().seed(1).mpi(&mpi);
    let result = search.fit(&Model::<Gaussian>::new(), &CurveFit::new(&data)?)?;

    if mpi.rank() == 0 {
        println!("{result}");
        println!("{}", result.samples().log_evidence().unwrap_or(f64::NAN));
    }
    Ok(())
}
