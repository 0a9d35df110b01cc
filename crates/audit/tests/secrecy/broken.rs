//! Broken schemes that the audit must catch, each beside its sound twin.

use crossalign_audit::audit;
use crossalign_codec::{Codec, Map};
use crossalign_field::{Ark, Matrix, Shape};
use crossalign_noise::{NoiseAligner, NullSpaceNoise};
use crossalign_protocol::{Builder, Code, Dealing};

use crate::codes::{Twin, aligned, ep, gcsa, ncsa, product, ps, strassen, without_last_column};

type F = crossalign_testkit::fields::F51;

/// A verdict that came out false.
#[derive(Debug, PartialEq)]
enum Failed {
    Servers,
    NoiseVanishes,
    Master,
    MasterWithServers,
}

use Failed::{Master, MasterWithServers, NoiseVanishes, Servers};

fn failures(builder: Builder<F>, sources: usize) -> Vec<Failed> {
    let found =
        audit(&builder.build(&[Ark::default()], 1, &vec![Shape::new(1, 1); sources]).unwrap())
            .unwrap();
    let verdicts = [
        (found.servers, Servers),
        (found.noise_vanishes, NoiseVanishes),
        (found.master, Master),
        (found.master_with_servers, MasterWithServers),
    ];
    verdicts.into_iter().filter(|(holds, _)| !holds).map(|(_, verdict)| verdict).collect()
}

/// Every scheme with aligned noise, at X = 2, passes as it is and fails like this once changed.
fn catches(change: impl Fn(Twin<F>) -> Builder<F>, expected: &[Failed]) {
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
        for seeds in [false, true] {
            assert_eq!(failures(change(twin()).seeds(seeds), sources), expected, "{name}");
        }
    }
}

/// The null-space noise, changed.
struct Misaligned(fn(Matrix<F>, &Twin<F>) -> Matrix<F>);

impl NoiseAligner<F, Twin<F>> for Misaligned {
    fn alignment(&self, codec: &Twin<F>) -> Matrix<F> {
        self.0(NullSpaceNoise.alignment(codec), codec)
    }
}

#[test]
fn missing_noise() {
    catches(|twin| product(twin).dealers(Dealing::Nobody), &[Master, MasterWithServers]);
}

#[test]
fn noise_that_is_one_block_short() {
    let short = || Misaligned(|noise, _| without_last_column(&noise));
    catches(|twin| aligned(twin, short()), &[Master, MasterWithServers]);
}

#[test]
fn noise_that_reaches_the_result() {
    let every_answer =
        || Misaligned(|_, codec| codec.answers().extension(&codec.answers().first_responders()));
    catches(|twin| aligned(twin, every_answer()), &[NoiseVanishes]);
}

#[test]
fn noise_that_vanishes_for_the_first_responders_only() {
    let with_a_spare = || {
        let parameters = crossalign_ep::Parameters { partition: [2, 2, 2], colluding: 2 };
        Twin::of(crossalign_ep::Ep::new(parameters, parameters.threshold() + 1).unwrap())
    };
    let off_at_the_spare = Misaligned(|mut noise, codec| {
        noise[(codec.answers().threshold(), 0)] += F::from(1);
        noise
    });
    assert_eq!(failures(product(with_a_spare()), 2), []);
    assert!(failures(aligned(with_a_spare(), off_at_the_spare), 2).contains(&NoiseVanishes));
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
    catches(|twin| product(twin).dealers(Dealing::Servers(2)), &[MasterWithServers]);
    catches(|twin| product(twin).dealers(Dealing::Servers(3)), &[]);
    catches(|twin| product(twin).dealers(Dealing::Sources), &[]);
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

#[test]
fn a_false_verdict_names_a_coalition() {
    let coalition = |builder: Builder<F>| {
        let protocol = builder.build(&[Ark::default()], 1, &[Shape::new(1, 1); 2]).unwrap();
        audit(&protocol).unwrap().coalition
    };
    let twin = || Twin::of(gcsa([1, 1], [1; 3], 2));
    let mut bare = twin();
    let row = bare.encodings[1][0].row(1).to_vec();
    bare.encodings[1][0].row_mut(3)[1..].copy_from_slice(&row[1..]);
    assert_eq!(coalition(product(bare)), Some(vec![2, 4]));
    assert_eq!(coalition(product(twin()).dealers(Dealing::Servers(1))), Some(vec![1, 2]));
    assert_eq!(coalition(product(twin())), None);
}

#[test]
fn a_fault_in_the_last_lane_alone_is_caught() {
    let found = |is_broken: bool| {
        let twin = || Twin::<F>::of(gcsa([1, 1], [1; 3], 1));
        let last = if is_broken { twin().without_a_mask() } else { twin() };
        let codes = [twin(), last].map(|it| Code::new(it, |codec| NullSpaceNoise.alignment(codec)));
        let builder = Builder::for_lanes(codes.into(), Map::chain(2));
        audit(&builder.build(&[Ark::default(); 2], 1, &[Shape::new(1, 1); 2]).unwrap()).unwrap()
    };
    assert!(found(false).servers && found(false).lanes == 2 && !found(true).servers);
}
