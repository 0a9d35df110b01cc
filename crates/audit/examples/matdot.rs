//! A scheme of one's own: secure MatDot, defined through the public traits alone.
//!
//! A is cut into p block columns and B into p block rows. Their shares are polynomials in α, with
//! B's blocks in reverse order, so that AB is the product's coefficient of α^(p−1).

use std::error::Error;

use crossalign_audit::audit;
use crossalign_audit::conformance::{self, Costs, Dice, Subject};
use crossalign_codec::{Chain, CodeError, Codec, Layout, Points, ReedSolomon, Responders};
use crossalign_field::{Field, Lane, Matrix, residues};
use crossalign_protocol::drive::{LocalServers, compute};
use crossalign_protocol::{Builder, Protocol};

#[derive(Debug, Clone, Copy)]
struct Parameters {
    parts: usize,
    colluding: usize,
}

struct MatDot<F> {
    parameters: Parameters,
    points: Points<F>,
    answers: ReedSolomon<F>,
}

impl<F: Field> Codec<F> for MatDot<F> {
    fn layout(&self) -> Layout {
        Layout::product(1, 1, [1, self.parameters.parts, 1])
    }

    fn colluding(&self) -> usize {
        self.parameters.colluding
    }

    fn answers(&self) -> &ReedSolomon<F> {
        &self.answers
    }

    fn encoding(&self, source: usize, _group: usize) -> Matrix<F> {
        let Parameters { parts, colluding } = self.parameters;
        let blocks = (0..parts).map(|j| if source == 0 { j } else { parts - 1 - j });
        let powers = blocks.chain(parts..parts + colluding);
        let columns: Vec<_> = powers.map(|power| self.points.powers(power)).collect();
        Matrix::from_columns(self.answers.servers(), &columns)
    }

    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        self.answers.coefficients(responders, &[self.parameters.parts - 1])
    }
}

/// What the conformance suite holds the scheme to.
impl Subject for Parameters {
    fn draw(dice: &mut Dice) -> Self {
        Self { parts: dice.roll(1..=4), colluding: dice.roll(0..=3) }
    }

    /// The builder derives the noise from the codec.
    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F, impl Codec<F>>, CodeError> {
        let points = Points::for_code(servers, 0, self.threshold())?;
        let answers = ReedSolomon::new(&points, self.threshold())?;
        Ok(Protocol::builder(MatDot { parameters: *self, points, answers }, Chain))
    }

    fn threshold(&self) -> usize {
        2 * (self.parts + self.colluding) - 1
    }

    fn costs(&self, servers: usize) -> Costs {
        Costs {
            upload: vec![(servers, self.parts); 2],
            between_servers: (servers - 1, 1),
            download: (self.threshold(), 1),
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let square = |entries: [u64; 4]| Matrix::from_vec(2, 2, entries.map(Lane::<0>::from).to_vec());
    let (a, b) = (square([1, 2, 3, 4]), square([5, 6, 7, 8]));
    let parameters = Parameters { parts: 2, colluding: 1 };
    let protocol = parameters.builder(6)?.build(1, &[a.shape(), b.shape()])?;

    let servers = LocalServers::start(&protocol, |network| network);
    let mut products = vec![Matrix::zeros(2, 2)];
    compute(&protocol, servers.transport(), &[&vec![a], &vec![b]], &mut products, &())?;
    println!("AB = {:?}", [0, 1].map(|row| residues(products[0].row(row))));
    assert_eq!(products, [square([19, 22, 43, 50])]);

    println!("{:#?}", audit(&protocol)?);
    conformance::check::<Parameters>();
    println!("Secure MatDot passes the conformance suite.");
    Ok(())
}

crossalign_audit::conformance!(Parameters);

#[test]
fn the_example_runs() -> Result<(), Box<dyn Error>> {
    main()
}
