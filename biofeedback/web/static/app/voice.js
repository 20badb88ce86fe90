// Spoken instructions, since the screen is behind the wearer's back.

/** Other voices would send the words to a server. */
function voiceOnDevice() {
  const voices = globalThis.speechSynthesis?.getVoices() ?? [];
  const usable = voices.filter((voice) => voice.localService && /^en\b/i.test(voice.lang.replace("_", "-")));
  return usable.find((voice) => voice.default) ?? usable.find((voice) => voice.lang === navigator.language) ?? usable[0];
}

export function canSpeak() {
  return Boolean(voiceOnDevice());
}

/**
 * Newer words cut off older ones. An iPhone speaks only once it has done so inside a tap.
 * @param {string} words
 */
export function say(words) {
  const voice = voiceOnDevice();
  if (!voice) return;
  speechSynthesis.cancel();
  const utterance = new SpeechSynthesisUtterance(words);
  speechSynthesis.speak(Object.assign(utterance, { voice, lang: voice.lang, rate: 0.9 }));
}

voiceOnDevice(); // the list is loaded on first asking
