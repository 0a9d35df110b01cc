//! Broken schemes that the audit must catch, each beside its sound twin.

use crossalign_audit::audit;
use crossalign_codec::Codec;
use crossalign_field::{Lane, Matrix, Shape};
use crossalign_noise::{NoiseAligner, WholeKernel};
use crossalign_protocol::{Builder, Dealers};

use crate::codes::{Twin, ep, gcsa, ncsa, product, ps, strassen, without_last_column};

type F = Lane<0>;

/// A verdict that came out false.
#[derive(Debug, PartialEq)]
enum Failed {
    Servers,
    NoiseVanishes,
    Master,
    MasterWithServers,
}

use Failed::{Master, MasterWithServers, NoiseVanishes, Servers};

fn failures(builder: Builder<F, Twin<F>>, sources: usize) -> Vec<Failed> {
    let found = audit(&builder.build(1, &vec![Shape::new(1, 1); sources]).unwrap()).unwrap();
    let verdicts = [
        (found.servers, Servers),
        (found.noise_vanishes, NoiseVanishes),
        (found.master, Master),
        (found.master_with_servers, MasterWithServers),
    ];
    verdicts.into_iter().filter(|(holds, _)| !holds).map(|(_, verdict)| verdict).collect()
}

/// Every scheme with aligned noise, at X = 2, passes as it is and fails like this once changed.
fn catches(change: impl Fn(Twin<F>) -> Builder<F, Twin<F>>, expected: &[Failed]) {
    type Make = fn() -> Twin<F>;
    let schemes: [(_, Make); 4] = [
        ("GCSA-NA", || Twin::of(gcsa([2, 2], [2, 1, 2], 2))),
        ("N-CSA-NA", || Twin::of(ncsa(3, 2, 2))),
        ("Strassen-NA", || Twin::of(strassen(2))),
        ("EP-NA", || Twin::of(ep([2, 2, 2], 2))),
    ];
    for (name, twin) in schemes {
        let sources = twin().encodings.len();
        assert_eq!(failures(product(twin()), sources), [], "{name}");
        assert_eq!(failures(change(twin()), sources), expected, "{name}");
    }
}

/// The whole kernel, changed.
struct Misaligned(fn(Matrix<F>, &Twin<F>) -> Matrix<F>);

impl NoiseAligner<F, Twin<F>> for Misaligned {
    fn alignment(&self, codec: &Twin<F>) -> Matrix<F> {
        self.0(WholeKernel.alignment(codec), codec)
    }
}

#[test]
fn missing_noise() {
    catches(|twin| product(twin).dealers(Dealers::Nobody), &[Master, MasterWithServers]);
}

#[test]
fn noise_that_is_one_block_short() {
    let short = || Misaligned(|noise, _| without_last_column(&noise));
    catches(|twin| product(twin).aligner(short()), &[Master, MasterWithServers]);
}

#[test]
fn noise_that_reaches_the_result() {
    let every_answer =
        || Misaligned(|_, codec| codec.answers().extension(&codec.answers().first_responders()));
    catches(|twin| product(twin).aligner(every_answer()), &[NoiseVanishes]);
}

#[test]
fn noise_that_vanishes_for_the_first_responders_only() {
    let with_a_spare = || {
        let parameters = crossalign_ep::Parameters { partition: [2, 2, 2], colluding: 2 };
        product(Twin::of(crossalign_ep::Ep::new(parameters, parameters.threshold() + 1).unwrap()))
    };
    let off_at_the_spare = Misaligned(|mut noise, codec| {
        noise[(codec.answers().threshold(), 0)] += F::from(1);
        noise
    });
    assert_eq!(failures(with_a_spare(), 2), []);
    assert!(failures(with_a_spare().aligner(off_at_the_spare), 2).contains(&NoiseVanishes));
}

#[test]
fn a_missing_mask() {
    catches(|twin| product(twin.without_a_mask()), &[Servers, MasterWithServers]);
}

/// The last two servers, which are the last coalition that the audit comes to.
#[test]
fn a_repeated_point() {
    let repeat = |mut twin: Twin<F>| {
        let last = twin.answers.servers() - 1;
        let rows: Vec<usize> = (0..last).chain([last - 1]).collect();
        twin.encodings.iter_mut().flatten().for_each(|matrix| *matrix = matrix.select_rows(&rows));
        product(twin)
    };
    catches(repeat, &[Servers, NoiseVanishes, Master, MasterWithServers]);
}

#[test]
fn too_few_dealers() {
    catches(|twin| product(twin).dealers(Dealers::Servers(2)), &[MasterWithServers]);
    catches(|twin| product(twin).dealers(Dealers::Servers(3)), &[]);
    catches(|twin| product(twin).dealers(Dealers::Sources), &[]);
}

#[test]
fn a_server_at_zero_in_the_second_round() {
    let twin = || Twin::of(ps([2, 1, 2], 2));
    assert_eq!(failures(product(twin()), 2), []);
    for server in 0..twin().answers.servers() {
        let found = failures(product(twin().resharing_at_zero(server)), 2);
        assert!(found.contains(&Servers) && found.contains(&MasterWithServers), "{found:?}");
    }
}

#[test]
fn one_server_that_reshares_with_a_mask_too_few() {
    let mut twin = Twin::of(ps([2, 1, 2], 2));
    let last = twin.resharings.last_mut().unwrap();
    *last = without_last_column(last);
    assert_eq!(failures(product(twin), 2), [Servers, MasterWithServers]);
}

#[test]
fn a_code_with_no_masks_is_not_called_secret() {
    let plain = product(Twin::of(gcsa([1, 2], [2, 1, 2], 0)));
    assert_eq!(failures(plain, 2), [Servers, Master, MasterWithServers]);
}
