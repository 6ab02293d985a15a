//! What labs call their columns, in lower case and without accents.
//!
//! In each list, a word of five Latin letters or more, or one in another script, also matches
//! within a longer word, as in `Standardkraft`. A shorter one must stand alone, or end a word where
//! it is written with a leading `-`.

use super::columns::Role;

const TIME: &str = "time -time -zeit temps tiempo tempo -tijd -tid czas cas aika zaman sure ido \
    elapsed seconds duration dauer duree timestamp время час 时间 時間 시간";
const CYCLE: &str = "cycle zyklus zyklen lastspiel schwingspiel lastwechsel ciclo cicli cykl cyclus \
    цикл 循环 サイクル 繰返 사이클";
const FORCE: &str = "force load -load fmax fmin pmax pmin kraft -last belastung charge effort fuerza carga forza carico \
    forca kracht belasting sila obciazenie zatizeni voima kuorma kuvvet yuk ero forta сила усилие \
    нагрузка навантаження 力 载荷 负荷 荷重 하중 힘";
const STRESS: &str = "stress sigma sig spannung contrainte esfuerzo tension tensao sforzo spanning \
    naprezenie napeti jannitys gerilme σ напряжение 应力 応力 응력";
const STROKE: &str = "displacement disp displ distance defl extension ext travel deflection elongation -weg \
    verschiebung verlangerung langenanderung deplacement course allongement desplazamiento \
    alargamiento recorrido spostamento allungamento deslocamento alongamento verplaatsing \
    przemieszczenie wydluzenie droga posun draha forskjutning siirtyma uzama lvdt перемещение \
    удлинение 位移 变形 変位 伸び 변위";
/// Words that place a travel at the machine.
const MACHINE: &str = "stroke crosshead xhead traverse travers actuator piston ram platen position pos kolben \
    hub maschine posicion posizione posicao carrera corsa curso ход траверс 行程 横梁 ストローク 스트로크";
const STRAIN: &str = "strain epsilon eps exx dehnung stauchung deformation deform deformacion \
    deformazione deformacao rek odksztalcenie tojning venyma ε деформация 应变 ひずみ 歪 변형";
/// Words that place a travel on the specimen.
const EXTENSOMETER: &str = "extensomet estensimet ekstensomet clip cmod cod opening gauge gage standardweg feindehn \
    standard_travel course_standard экстензометр 引伸计 伸び計";
const TORQUE: &str = "torque moment couple coppia torsor torsion koppel момент 扭矩 トルク 토크";
const TWIST: &str = "twist angle winkel rotation rotary drehung angulo angolo giro hoek kat uhel \
    угол 扭角 转角 角度";
const TEMPERATURE: &str =
    "temperat temp teplota lampotila sicaklik thermocouple температура 温度 온도";

/// Words for what was asked for or worked out, and not measured.
const DERIVED: &str = "set setpoint sp sollwert sollkraft sollweg soll command cmd demand target consigne consigna \
    error fehler rate speed velocity geschwindigkeit vitesse limit remaining restzeit date datum tageszeit";
const CRACK: &str = "crack riss";
/// Words for a second-best reading of the same thing.
const SECONDARY: &str = "true wahre vraie plastic transverse lateral quer radial eyy exy \
    mean amplitude step ambient room chamber oil";
/// The two ends of a cycle, in a file with a row for each.
const UPPER: &str = "-max maximum peak upper oberlast oberkraft";
const LOWER: &str = "-min minimum valley trough lower unterlast unterkraft";
const SUMMARY: &str = "total sum mean average avg median min max minimum maximum summe gesamt \
    mittelwert moyenne somme media promedio";

pub const AREA: &str = "area cross_section querschnitt flache section seccion sezione s0 so \
    przekroj площадь 面积 面積";
pub const GAUGE_LENGTH: &str = "gauge_length gage_length gaugelength messlange l0 lo le original_length \
    initial_length longueur_initiale longitud_inicial properties_length 标距 標点距離";
pub const DIAMETER: &str = "diamet durchmesser d0 srednica диаметр 直径";
pub const WIDTH: &str = "width breite largeur ancho larghezza largura b0 ширина 宽度 幅";
pub const THICKNESS: &str = "thickness dicke epaisseur espesor spessore espessura a0 толщина 厚";
pub const AFTERWARDS: &str = "final after nach apres finale reduction fracture bruch break rupture";
pub const HOLLOW: &str = "inner outer inside outside innen aussen wall wand";

/// A name as its words, each between blanks.
pub struct Name(String);

impl Name {
    pub fn new(name: &str) -> Self {
        let (mut words, mut last) = (String::from(" "), ' ');
        for c in name.chars().filter(|c| !('\u{300}'..'\u{370}').contains(c)) {
            let boundary = !c.is_alphanumeric() || last.is_lowercase() && c.is_uppercase();
            if boundary && !words.ends_with(' ') {
                words.push(' ');
            }
            if c.is_alphanumeric() {
                words.extend(c.to_lowercase().map(plain));
            }
            last = c;
        }
        Self(words.trim_end().to_owned() + " ")
    }

    pub fn has(&self, list: &str) -> bool {
        list.split_whitespace().any(|word| match word.strip_prefix('-') {
            Some(ending) => self.words().any(|own| own.ends_with(ending)),
            None if word.len() >= 5 || !word.is_ascii() => self.0.contains(&word.replace('_', " ")),
            None => self.0.split(' ').chain(self.words()).any(|own| own == word),
        })
    }

    /// Its words without the numbers of channels: `load1` is a load.
    fn words(&self) -> impl Iterator<Item = &str> {
        self.0.split_whitespace().map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()))
    }

    fn is(&self, symbols: &[&str]) -> bool {
        symbols.contains(&self.0.trim())
    }

    /// How strongly the name speaks for a role: 0 for not at all, up to 3.
    pub fn suggests(&self, role: Role) -> u8 {
        let (list, symbols): (_, &[&str]) = match role {
            Role::Time => (TIME, &["t"]),
            Role::Cycle => (CYCLE, &[]),
            // In Chinese and Japanese the word for stress holds the one for force.
            Role::Force if self.has("应力 応力") => return 0,
            Role::Force => (FORCE, &["f", "p", "fz"]),
            // `Extension` holds the French and Spanish word for stress.
            Role::Stress if self.has("extension") => return 0,
            Role::Stress => (STRESS, &[]),
            Role::Stroke if self.has(MACHINE) || self.has("machine") && self.has(STROKE) => {
                return 3;
            }
            Role::Stroke => (STROKE, &["x", "u", "d", "dl", "δl"]),
            Role::Strain => (STRAIN, &["e", "e true", "e eng"]),
            Role::Torque => (TORQUE, &["mt", "mz"]),
            Role::Twist => (TWIST, &[]),
            Role::Temperature => (TEMPERATURE, &[]),
        };
        if self.has(list) { 2 } else { u8::from(self.is(symbols)) }
    }

    pub fn is_on_specimen(&self) -> bool {
        self.has(EXTENSOMETER)
    }

    pub fn is_derived(&self) -> bool {
        let name = Self(self.0.replace(" data set ", " "));
        name.has(DERIVED) || self.has(CRACK) && !self.has("opening")
    }

    pub fn is_secondary(&self) -> bool {
        self.has(SECONDARY) || self.is_upper().is_some()
    }

    /// Whether it names the upper end of a cycle or the lower, if either.
    pub fn is_upper(&self) -> Option<bool> {
        Some(self.has(UPPER)).filter(|upper| *upper != self.has(LOWER))
    }
}

/// Whether a row's label marks it as a sum or mean under the samples.
pub fn is_summary(label: &str) -> bool {
    let label = label.trim().trim_end_matches([':', '.']);
    SUMMARY.split_whitespace().any(|word| word.eq_ignore_ascii_case(label))
}

fn plain(c: char) -> char {
    const ACCENTED: [(&str, char); 14] = [
        ("àáâãäåąă", 'a'),
        ("çćč", 'c'),
        ("èéêëęě", 'e'),
        ("ğ", 'g'),
        ("ìíîïı", 'i'),
        ("ł", 'l'),
        ("ñńň", 'n'),
        ("òóôõöøő", 'o'),
        ("ř", 'r'),
        ("śšşß", 's'),
        ("țţť", 't'),
        ("ùúûüůű", 'u'),
        ("ý", 'y'),
        ("źżž", 'z'),
    ];
    ACCENTED.iter().find(|(accented, _)| accented.contains(c)).map_or(c, |(_, plain)| *plain)
}
