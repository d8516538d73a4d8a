import { render } from 'preact';
import './styles/theme.css';
import './styles/controls.css';
import './styles/frame.css';
import { App } from './app';
import { spellDirectionControls } from './display/direction-controls';
import { fixBase } from './navigation/base';

fixBase();
spellDirectionControls();
render(<App />, document.getElementById('app') as HTMLElement);
