//! The codes under test, and a copy of any of them that can be broken.

use crossalign_codec::{Codec, Layout, Map, ReedSolomon, Responders};
use crossalign_ep::Ep;
use crossalign_field::{Field, Matrix};
use crossalign_gcsa::Gcsa;
use crossalign_inner::InnerProduct;
use crossalign_ncsa::NCsa;
use crossalign_noise::{NoiseAligner, NullSpaceNoise};
use crossalign_protocol::Builder;
use crossalign_ps::PolynomialSharing;
use crossalign_strassen::{Algorithm, Strassen};

pub const UNCUT: [usize; 3] = [1, 1, 1];

/// `batch` is the number of groups and their size.
pub fn gcsa<F: Field>(batch: [usize; 2], partition: [usize; 3], colluding: usize) -> Gcsa<F> {
    let [groups, group_size] = batch;
    let parameters = crossalign_gcsa::Parameters { groups, group_size, partition, colluding };
    Gcsa::new(parameters, parameters.threshold()).unwrap()
}

pub fn ncsa<F: Field>(degree: usize, groups: usize, colluding: usize) -> NCsa<F> {
    let parameters =
        crossalign_ncsa::Parameters { degree, operands: degree, groups, group_size: 1, colluding };
    NCsa::new(parameters, parameters.threshold()).unwrap()
}

pub fn strassen<F: Field>(colluding: usize) -> Strassen<F> {
    let parameters =
        crossalign_strassen::Parameters { levels: 1, groups: 1, group_size: 1, colluding };
    let algorithm = Algorithm::strassen();
    Strassen::new(&algorithm, parameters, parameters.threshold(&algorithm)).unwrap()
}

pub fn ep<F: Field>(partition: [usize; 3], colluding: usize) -> Ep<F> {
    let parameters = crossalign_ep::Parameters { partition, colluding };
    Ep::new(parameters, parameters.threshold()).unwrap()
}

pub fn inner<F: Field>(blocks: usize, colluding: usize) -> InnerProduct<F> {
    let parameters = crossalign_inner::Parameters { blocks, colluding };
    InnerProduct::new(parameters, parameters.threshold()).unwrap()
}

pub fn ps<F: Field>(partition: [usize; 3], colluding: usize) -> PolynomialSharing<F> {
    let parameters = crossalign_ps::Parameters { partition, colluding };
    PolynomialSharing::new(parameters, parameters.threshold()).unwrap()
}

/// The matrix product on a code, with the default noise and dealers.
pub fn product<F: Field, C: Codec<F>>(codec: C) -> Builder<F> {
    aligned(codec, NullSpaceNoise)
}

pub fn aligned<F: Field, C: Codec<F>>(
    codec: C,
    noise: impl NoiseAligner<F, C> + Send + Sync + 'static,
) -> Builder<F> {
    let map = Map::chain(codec.layout().inputs.len());
    Builder::aligned(codec, noise, map)
}

type Decoding<F> = Box<dyn Fn(&Responders) -> Matrix<F> + Send + Sync>;

/// A code's matrices, laid open to be changed.
pub struct Twin<F> {
    layout: Layout,
    colluding: usize,
    /// By server, then group.
    weights: Matrix<F>,
    pub answers: ReedSolomon<F>,
    /// By source, then group.
    pub encodings: Vec<Vec<Matrix<F>>>,
    /// By server.
    pub resharings: Vec<Matrix<F>>,
    pub decoding: Decoding<F>,
}

impl<F: Field> Twin<F> {
    pub fn of(codec: impl Codec<F>) -> Self {
        let (layout, servers) = (codec.layout(), codec.answers().servers());
        let groups = |source| (0..layout.groups).map(|g| codec.encoding(source, g)).collect();
        Self {
            colluding: codec.colluding(),
            weights: Matrix::from_fn(servers, layout.groups, |s, group| codec.weight(s, group)),
            answers: codec.answers().clone(),
            encodings: (0..layout.inputs.len()).map(groups).collect(),
            resharings: (0..servers).filter_map(|server| codec.resharing(server)).collect(),
            decoding: Box::new(move |responders| codec.decoding(responders)),
            layout,
        }
    }

    /// Leaves the last mask out of the last share of the last source.
    pub fn without_a_mask(mut self) -> Self {
        let encoding = self.encodings.last_mut().unwrap().last_mut().unwrap();
        *encoding = without_last_column(encoding);
        self
    }

    /// Puts a server at α = 0 in the second round, where it gets the constant term of each message.
    pub fn resharing_at_zero(mut self, server: usize) -> Self {
        for resharing in &mut self.resharings {
            let values = resharing.select_rows(self.answers.first_responders().servers());
            let constants = &self.answers.coefficients(&self.answers.first_responders(), &[0]);
            resharing.row_mut(server).copy_from_slice((constants * &values).row(0));
        }
        self
    }
}

pub fn without_last_column<F: Field>(matrix: &Matrix<F>) -> Matrix<F> {
    Matrix::from_fn(matrix.rows(), matrix.cols() - 1, |i, j| matrix[(i, j)])
}

impl<F: Field> Codec<F> for Twin<F> {
    fn layout(&self) -> Layout {
        self.layout.clone()
    }

    fn colluding(&self) -> usize {
        self.colluding
    }

    fn answers(&self) -> &ReedSolomon<F> {
        &self.answers
    }

    fn encoding(&self, source: usize, group: usize) -> Matrix<F> {
        self.encodings[source][group].clone()
    }

    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        (self.decoding)(responders)
    }

    fn weight(&self, server: usize, group: usize) -> F {
        self.weights[(server, group)]
    }

    fn resharing(&self, server: usize) -> Option<Matrix<F>> {
        self.resharings.get(server).cloned()
    }
}
