//! Each scheme keeps to its definition, and the suite catches one that does not.

use crossalign_codec::CodeError;
use crossalign_ep::{Ep, EpNa};
use crossalign_field::{Field, Matrix};
use crossalign_scheme::{Costs, SchemeDefinition, SchemeParameters, Tunable};
use crossalign_testkit::check_scheme;

macro_rules! conform {
    ($($test:ident: $scheme:ty),*) => {$(
        #[test]
        fn $test() {
            check_scheme::<$scheme>();
        }
    )*};
}

conform!(ep: EpNa, gcsa: crossalign_gcsa::GcsaNa, ncsa: crossalign_ncsa::NCsaNa, ps: crossalign_ps::Ps, strassen: crossalign_strassen::StrassenNa);

/// EP-NA without noise, or else with a download that is understated.
struct Broken<const NOISE: bool>;

impl<const NOISE: bool> SchemeDefinition for Broken<NOISE> {
    type Codec<F: Field> = Ep<F>;

    fn tunables() -> &'static [Tunable] {
        EpNa::tunables()
    }

    fn threshold(parameters: &SchemeParameters) -> usize {
        EpNa::threshold(parameters)
    }

    fn codec<F: Field>(parameters: &SchemeParameters) -> Result<Ep<F>, CodeError> {
        EpNa::codec(parameters)
    }

    fn alignment<F: Field>(codec: &Ep<F>, parameters: &SchemeParameters) -> Matrix<F> {
        if NOISE {
            EpNa::alignment(codec, parameters)
        } else {
            Matrix::zeros(parameters.servers, 1)
        }
    }

    fn costs(parameters: &SchemeParameters) -> Costs {
        Costs::new(1, Self::threshold(parameters) - usize::from(NOISE))
    }
}

#[test]
#[should_panic(expected = "master: false")]
fn missing_noise_is_caught() {
    check_scheme::<Broken<false>>();
}

#[test]
#[should_panic(expected = "download")]
fn an_understated_cost_is_caught() {
    check_scheme::<Broken<true>>();
}
