//! Finds the wrong symbols of a Reed–Solomon word, from its syndromes.

use crossalign_field::Field;

use crate::ReedSolomon;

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
        let locator = shortest_recurrence(&syndromes);
        let errors = locator.len() - 1;
        let at = |x: F| locator.iter().fold(F::ZERO, |value, coefficient| value * x + coefficient);
        let wrong: Vec<usize> =
            (servers.iter().copied()).filter(|&server| at(self.alphas[server]).is_zero()).collect();
        (wrong.len() == errors && errors <= most.min(spare / 2)).then_some(wrong)
    }
}

/// Berlekamp–Massey. It gives the coefficients, highest first, of the polynomial whose roots are the
/// ratios of the sequence's geometric terms.
fn shortest_recurrence<F: Field>(sequence: &[F]) -> Vec<F> {
    let mut current = vec![F::ZERO; sequence.len() + 1];
    current[0] = F::ONE;
    let mut backup = current.clone();
    let (mut length, mut shift, mut backup_miss) = (0, 1, F::ONE);
    for n in 0..sequence.len() {
        let miss: F = (0..=length).map(|i| current[i] * sequence[n - i]).sum();
        if !miss.is_zero() {
            let before = current.clone();
            let overlap = current.len() - shift;
            F::add_scaled(&mut current[shift..], -miss / backup_miss, &backup[..overlap]);
            if 2 * length <= n {
                (length, backup, backup_miss, shift) = (n + 1 - length, before, miss, 0);
            }
        }
        shift += 1;
    }
    current[..=length].to_vec()
}
