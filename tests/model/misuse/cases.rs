// Not a module: `misuse.rs` hands this file to rustc.

use autofit::prelude::*;

#[derive(Clone)]
struct Plain;

#[derive(Component, Clone)]
struct Sound {
    #[prior(uniform(0.0, 1.0))]
    x: f64,
}

#[derive(Component, Clone)]
struct FieldTypes {
    fine: f64,
    plain: Plain, //~ `Plain` cannot be part of a model
    optional: Option<f64>, //~ cannot be part of a model
    listed: Vec<Plain>, //~ `Plain` cannot be part of a model
    #[setting]
    unstorable: Plain, //~ Serialize
}

#[derive(Component, Clone)]
struct Arguments {
    #[prior(unifrom(0.0, 1.0))] //~ unifrom
    misspelt: f64,
    #[prior(uniform(0.0))] //~ takes 2 arguments
    short: f64,
    #[prior(uniform(0, 1 / 2))] //~ expected `f64`
    arithmetic: f64,
    #[fixed(1u8)] //~ expected `f64`
    suffixed: f64,
    #[fixed("one")] //~ expected `f64`
    text: f64,
    #[setting(1.5)] //~ expected `usize`
    count: usize,
}

#[derive(Component, Clone)]
struct Attributes {
    single: f32, //~ a parameter is an `f64`
    #[prior(uniform(0.0, 9.0))] //~ only an `f64` is a parameter
    count: usize,
    #[prior] //~ expected the form
    bare: f64,
    #[prior(0.0, 1.0)] //~ expected the form
    numbers: f64,
    #[prior(Prior::uniform(0.0, 1.0))] //~ expected the form
    qualified: f64,
    #[prior(uniform(0.0, 1.0))]
    #[fixed(0.5)] //~ only one of
    both: f64,
    #[label(sigma)] //~ expected the form
    unquoted: f64,
    #[label("a")]
    #[label("b")] //~ one label
    twice: f64,
    #[component(deref = f64)] //~ belongs on an enum
    misplaced: f64,
}

#[derive(Component, Clone)]
#[prior(uniform(0.0, 1.0))] //~ belongs on a field
struct OnTheStruct {
    x: f64,
}

#[derive(Component, Clone)]
struct Borrowing<'a> { //~ cannot borrow
    x: &'a f64,
}

#[derive(Component, Clone)]
enum Variants {
    Fine(Sound),
    Unit, //~ holds one component
    Two(Sound, Sound), //~ holds one component
    Named { x: f64 }, //~ holds one component
}

#[derive(Component, Clone)]
enum Repeated {
    Narrow(Sound),
    Broad(Sound), //~ holds this type already
}

trait Shine {}
impl Shine for Sound {}

#[derive(Component, Clone)]
#[component(deref = dyn Shine)]
enum Lacking {
    Sound(Sound),
    Number(f64), //~ Shine
}

fn underived() {
    Model::<Plain>::new(); //~ `Plain` cannot be part of a model
}

#[derive(Clone)]
struct ByHand;
impl Component for ByHand {} //~ `ByHand` cannot be part of a model

fn analyses(model: &Model<Sound>, data: &Dataset, curve: &CurveFit) {
    let search = Emcee::new();
    search.fit(model, &CurveFit::new(data)); //~ if this is a `Result`, add `?`
    search.fit(model, curve); //~ is not an analysis of `Sound`
    search.fit(model, &|_: &Sound| 1); //~ to return `f64`
    search.fit(model, &|_: Sound| 1.0); //~ type mismatch in closure arguments
}
