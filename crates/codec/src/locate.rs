//! Finds the wrong symbols of a Reed–Solomon word, from its syndromes.

use crossalign_field::Field;

use crate::ReedSolomon;
use crate::polynomial::Polynomial;

impl<F: Field> ReedSolomon<F> {
    /// The distinct `servers` whose symbols in `word` are wrong, if removing at most `most` of them,
    /// and at most half of the spare ones, leaves an honest word.
    ///
    /// `servers` must be servers of this code, with one symbol each; anything else is a caller's bug.
    #[doc(hidden)]
    pub fn locate_errors(&self, servers: &[usize], word: &[F], most: usize) -> Option<Vec<usize>> {
        let spare = servers.len().checked_sub(self.threshold())?;
        let alphas: Vec<F> = servers.iter().map(|&server| self.alphas[server]).collect();
        let multiply =
            |terms: &mut [F], by: &[F]| terms.iter_mut().zip(by).for_each(|(term, &x)| *term *= x);
        let mut terms = self.lagrange_weights(servers);
        multiply(&mut terms, word);
        let syndromes: Vec<F> = (0..spare)
            .map(|_| {
                let syndrome = terms.iter().copied().sum();
                multiply(&mut terms, &alphas);
                syndrome
            })
            .collect();
        let locator = locator(&syndromes)?;
        let errors = locator.degree().filter(|&errors| errors <= most)?;
        let is_wrong = |server: &usize| errors > 0 && locator.has_root(self.alphas[*server]);
        let wrong: Vec<usize> = servers.iter().copied().filter(is_wrong).collect();
        (wrong.len() == errors).then_some(wrong)
    }
}

/// The polynomial Λ whose roots are the points of the wrong symbols, if those are at most half as many
/// as the n syndromes. With the syndromes as the coefficients of S, the highest first, Λ·S modulo xⁿ
/// has a lower degree than Λ. Euclid's algorithm on xⁿ and S finds it halfway.
fn locator<F: Field>(syndromes: &[F]) -> Option<Polynomial<F>> {
    let mut remainders =
        [Polynomial::power(syndromes.len()), Polynomial::new(syndromes.iter().rev().copied())];
    let mut factors = [Polynomial::new([]), Polynomial::power(0)];
    while remainders[1].degree() >= Some(syndromes.len().div_ceil(2)) {
        let quotient = remainders[0].quotient(&remainders[1]);
        for pair in [&mut remainders, &mut factors] {
            pair[0] = &pair[0] - &(&quotient * &pair[1]);
            pair.swap(0, 1);
        }
    }
    let [_, locator] = factors;
    (remainders[1].degree() < locator.degree()).then_some(locator)
}
