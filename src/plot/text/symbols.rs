//! TeX's names for characters.

/// Each name, followed at once by its character.
const SYMBOLS: &str = "\
    alphaα betaβ gammaγ deltaδ epsilonϵ varepsilonε zetaζ etaη thetaθ varthetaϑ iotaι kappaκ \
    lambdaλ muμ nuν xiξ piπ varpiϖ rhoρ varrhoϱ sigmaσ varsigmaς tauτ upsilonυ phiϕ varphiφ chiχ \
    psiψ omegaω GammaΓ DeltaΔ ThetaΘ LambdaΛ XiΞ PiΠ SigmaΣ UpsilonΥ PhiΦ PsiΨ OmegaΩ \
    pm± mp∓ times× cdot· div÷ ast∗ star⋆ circ∘ bullet• odot⊙ oplus⊕ otimes⊗ dagger† degree° \
    le≤ leq≤ ge≥ geq≥ ne≠ neq≠ ll≪ gg≫ sim∼ simeq≃ approx≈ equiv≡ propto∝ lesssim≲ gtrsim≳ in∈ wedge^ \
    perp⊥ parallel∥ mid| vert| langle⟨ rangle⟩ to→ rightarrow→ leftarrow← uparrow↑ downarrow↓ \
    infty∞ partial∂ nabla∇ sum∑ prod∏ int∫ ellℓ hbarℏ prime′ AAÅ ldots… dots… cdots⋯ \
    backslash\\ textbackslash\\ quad\u{2003}";

const ACCENTS: &str = "\
    hat\u{302} widehat\u{302} tilde\u{303} widetilde\u{303} bar\u{304} overline\u{305} \
    dot\u{307} ddot\u{308} vec\u{20d7}";

pub(super) fn symbol(name: &str) -> Option<char> {
    look_up(SYMBOLS, name)
}

/// The combining character that goes over the command's argument.
pub(super) fn accent(name: &str) -> Option<char> {
    look_up(ACCENTS, name)
}

fn look_up(table: &str, name: &str) -> Option<char> {
    table.split(' ').find_map(|entry| {
        let (start, character) = entry.char_indices().next_back()?;
        (&entry[..start] == name).then_some(character)
    })
}
